// All that the reader has chosen lives in the address after `#`, so any view can be shared, and Back works.
const fields = ['dir', 'q', 'show', 'family', 'sort', 'all', 'file', 'line'] as const;

/** An empty string is the default of each. `sort` is a column, with `-` in front for descending order. */
export type Route = Readonly<Record<(typeof fields)[number], string>>;

export function currentRoute(): Route {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(fields.map((field) => [field, parameters.get(field) ?? ''])) as Route;
}

export function hrefOf(changes: Partial<Route>): string {
  const route = { ...currentRoute(), ...changes };
  const parameters = new URLSearchParams(fields.filter((field) => route[field]).map((field) => [field, route[field]]));
  return `#${parameters.toString().replaceAll('%2F', '/')}`;
}

export function fileHref(file: string, line?: number): string {
  return hrefOf({ file, line: line === undefined ? '' : String(line) });
}

export function directoryHref(dir: string): string {
  return hrefOf({ dir, file: '', line: '' });
}

export function go(href: string): void {
  location.hash = href;
}

/** Changes the view without adding a step to the browser's history, as each letter of a search would. */
export function amend(changes: Partial<Route>): void {
  history.replaceState(null, '', hrefOf(changes));
  dispatchEvent(new HashChangeEvent('hashchange'));
}
