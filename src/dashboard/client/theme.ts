import { element } from './dom.js';

const storageKey = 'cyc-port-theme';

/** Storage throws in some sandboxes and for some local files. The choice then lasts until the page closes. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** A button that switches between light and dark. Until it is pressed, the page follows the system. */
export function themeButton(onChange: () => void): HTMLElement {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const button = element('button', { id: 'theme', type: 'button' });
  let chosen = withStorage((storage) => storage.getItem(storageKey));
  const isDark = (): boolean => (chosen ? chosen === 'dark' : system.matches);
  function apply(): void {
    document.documentElement.dataset.theme = isDark() ? 'dark' : 'light';
    button.textContent = isDark() ? 'Light' : 'Dark';
    button.title = `Use the ${button.textContent.toLowerCase()} theme`;
  }
  system.addEventListener('change', () => {
    apply();
    onChange();
  });
  button.addEventListener('click', () => {
    const theme = isDark() ? 'light' : 'dark';
    chosen = theme;
    withStorage((storage) => storage.setItem(storageKey, theme));
    apply();
    onChange();
  });
  apply();
  return button;
}
