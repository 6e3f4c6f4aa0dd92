// The dashboard's script: the frame of the page, and the choice between the overview and one file.
import type { PageData } from '../data.js';
import { element, fill, type Child } from './dom.js';
import { fileView, revealLine } from './file.js';
import { createOverview } from './overview.js';
import { amend, currentRoute, directoryHref, go, hrefOf, type Route } from './route.js';
import { themeButton } from './theme.js';

const data = JSON.parse(document.getElementById('data')?.textContent ?? '') as PageData;

const trail = element('h1', { tabindex: '-1' });
const search = element('input', {
  id: 'search',
  type: 'search',
  placeholder: 'Search files and findings ( / )',
  'aria-label': 'Search files and findings',
});
const overview = createOverview(data);
const filePanel = element('section', { id: 'file', class: 'panel' });
let shown: Route | undefined;
let overviewScroll = 0;

function breadcrumbs({ file, dir }: Route): Child {
  const parts = (file || dir).split('/');
  const links = parts.map((part, index) => {
    const isLast = index === parts.length - 1;
    return (
      part !== '' && [
        ' / ',
        isLast ? part : element('a', { href: directoryHref(parts.slice(0, index + 1).join('/')) }, part),
      ]
    );
  });
  return [element('a', { href: directoryHref('') }, data.title), links];
}

function draw(): void {
  const route = currentRoute();
  const previous = shown;
  shown = route;
  if (previous?.file === '') overviewScroll = scrollY;
  document.title = [route.file || route.dir, data.title, 'cyc-port'].filter(Boolean).join(' · ');
  fill(trail, breadcrumbs(route));
  if (search.value !== route.q) search.value = route.q;

  overview.element.hidden = route.file !== '';
  filePanel.hidden = route.file === '';
  if (route.file === '') overview.draw(route);
  else if (route.file !== previous?.file) fill(filePanel, fileView(data, route.file));

  if (previous && (route.file !== previous.file || route.dir !== previous.dir)) {
    const returning = route.file === '' && route.dir === previous.dir && route.q === previous.q;
    scrollTo(0, returning ? overviewScroll : 0);
    if (document.activeElement !== search) trail.focus({ preventScroll: true });
  }
  if (route.file !== '' && route.line !== '') revealLine(Number(route.line));
}

function onKey(event: KeyboardEvent): void {
  const typing = event.target === search;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === '/' && !typing) {
    event.preventDefault();
    search.select();
    search.focus();
  } else if (event.key === 'Enter' && typing) {
    document.querySelector<HTMLElement>('#overview:not([hidden]) #files tbody a')?.click();
    trail.focus();
  } else if (event.key === 'Escape' && !typing && shown?.file) {
    go(hrefOf({ file: '', line: '' }));
  }
}

search.addEventListener('input', () => amend({ q: search.value, file: '', line: '' }));
addEventListener('keydown', onKey);
addEventListener('hashchange', draw);
history.scrollRestoration = 'manual';
document.body.append(
  element('header', {}, trail, element('div', { class: 'tools' }, search, themeButton(draw))),
  element('main', {}, overview.element, filePanel),
);
draw();
