import { pathToFileURL } from 'node:url';
import { join } from 'node:path';
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import type { HistoryEntry } from '../../src/dashboard/data.js';
import { renderDashboard } from '../../src/dashboard/page.js';
import { withPartners } from '../../src/report/joint.js';
import type { Report } from '../../src/report/model.js';
import { createTree } from '../support/cli.js';
import { fileReport, finding, report } from '../support/reports.js';

const diff = `--- a/src/net/socket.c
+++ b/src/net/socket.c
@@ -2,3 +2,3 @@
 void f(long cookie) {
-  int *p = (int *)cookie;
+  int *@raw p = (int *@raw)cookie;
 }
`;
const project = report(
  [
    fileReport('src/net/socket.c', { pointers: 60, safePointers: 20, diff, changedLines: 1 }),
    fileReport('src/net/url.c', { safePointersBefore: 10, safeFunctionsBefore: 4 }),
    fileReport('src/list.c', { pointers: 20, safePointers: 18, unanalysedLines: 40 }),
    fileReport('main.c', { diff: '@@ -1,0 +1 @@\n+#pragma cyclone\n' }),
  ],
  [
    finding({ file: 'src/list.c', line: 7, code: 'cast/downcast', message: 'a downcast', frees: 2, blocks: 2 }),
    finding({ file: 'src/net/socket.c', frees: 30, blocks: 40 }),
    finding({ file: 'src/net/socket.c', line: 50, code: 'bug/double-free', source: 'free(p);', frees: 0, blocks: 0 }),
  ],
);

function entry(index: number, subject: string): HistoryEntry {
  const totals = { ...project.totals, safePointersBefore: 5 * index };
  return { formatVersion: 1, commit: String(index).repeat(40), date: `2024-05-0${index}T12:00:00Z`, subject, totals };
}

let browser: Browser;
let complaints: string[] = [];

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
});
afterAll(() => browser.close());
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  expect(complaints).toEqual([]);
});

function pageUrl(shown: Report, title = 'demo', subject = 'Port the list'): string {
  const html = renderDashboard(shown, { title, history: [entry(1, subject), entry(2, subject)] });
  return pathToFileURL(join(createTree({ 'page.html': html }), 'page.html')).href;
}

/** Any console message, error, dialog or request beyond the page itself fails the test. */
async function open(url: string, options: BrowserContextOptions = {}): Promise<Page> {
  complaints = [];
  const page = await browser.newPage({ viewport: { width: 1300, height: 900 }, offline: true, ...options });
  page.on('console', (message) => complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (dialog) => complaints.push(dialog.message()));
  page.on('request', (request) => request.isNavigationRequest() || complaints.push(request.url()));
  await page.goto(url);
  return page;
}

async function expectTexts(page: Page, selector: string, texts: readonly string[]): Promise<void> {
  await expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 }).toEqual(texts);
}

const names = '#files tbody td:first-child';

test('answers how far, whether moving, where and what next', async () => {
  const page = await open(pageUrl(project));
  await expectTexts(page, '#progress .card strong', ['10%', '58%', '42%', '10%']);
  expect(await page.textContent('#trend')).toContain('From 5% to 10% of pointers safe, over 2 commits');
  expect(await page.locator('#trend svg path').count()).toBeGreaterThan(2);
  expect(await page.locator('#treemap svg text').allTextContents()).toEqual(expect.arrayContaining(['src/', 'list.c']));
  await expectTexts(page, names, ['src/', 'src/net/socket.c', 'src/list.c', 'main.c', 'src/net/url.c']);
  await expectTexts(page, '#next .cause .gain strong', ['+30', '+2']);
});

test('shows accesses where they were counted, and says so where they were not', async () => {
  const counts = { accesses: 200, safeAccesses: 50, safeAccessesBefore: 20 };
  const counted = await open(pageUrl(report([fileReport('a.c', counts)])));
  await expectTexts(counted, '#progress .card strong', ['10%', '25%', '75%', '0%']);
  expect(await counted.textContent('#trend')).toContain('Accesses were not measured for 2 commits');
  const mixed = await open(pageUrl(report([fileReport('a.c', counts), fileReport('b.c')])));
  expect(await mixed.textContent('#progress')).toContain('did not measure memory accesses');
  await expectTexts(mixed, '#files .gauge', ['100%', '100%']);
});

test('leads with the step that gains most, and lists the files to port', async () => {
  const page = await open(pageUrl(project));
  await expectTexts(page, '#overview > :first-child .step strong', ['Apply the patch']);
  await expectTexts(page, '#next-files li', ['main.c']);

  const causes = withPartners(
    [3, 5].map((line) => finding({ line, frees: 0, blocks: 3 })),
    () => [1, 2, 3],
  );
  const files = [fileReport('src/a.c', { safePointersBefore: 6, safePointers: 7, diff })];
  const stuck = await open(pageUrl(report(files, causes)));
  await expectTexts(stuck, '.step strong', ['Mend src/a.c:3 and 1 other cause']);
  await expectTexts(stuck, '#next .cause .gain strong', ['+3']);
  await expectTexts(stuck, '.partners .place', ['src/a.c:5']);
});

test('one click leads from the treemap, the table or a cause to the file, and Back returns', async () => {
  const page = await open(pageUrl(project));
  await page.locator('#treemap svg text', { hasText: 'list.c' }).click({ force: true });
  await expectTexts(page, 'h1', ['demo / src / list.c']);
  await page.goBack();
  await page.click('#files >> text=main.c');
  await expectTexts(page, '.row.added code', ['#pragma cyclone']);
  await page.goBack();
  await page.click('#next >> text=src/net/socket.c:3');
  await expectTexts(page, '.row.target code', ['  int *p = (int *)cookie;']);
  await expectTexts(page, '.row.added mark', ['@raw ', '@raw']);
  await expectTexts(page, '.row.added + .detail .tag', ['cast/int-to-pointer']);
  await expectTexts(page, '#line-50 + .detail .tag', ['bug/double-free']);
});

test('directories, sorting, filters and search all live in the link', async () => {
  const page = await open(pageUrl(project));
  await page.click('#files .directory a');
  await expectTexts(page, names, ['net/', 'net/socket.c', 'list.c', 'net/url.c']);
  await page.click('#sort-name');
  await expectTexts(page, names, ['net/', 'list.c', 'net/socket.c', 'net/url.c']);
  await page.selectOption('#show', 'done');
  await expectTexts(page, names, ['net/url.c']);
  await page.selectOption('#show', 'person');
  await expectTexts(page, names, ['list.c', 'net/socket.c']);
  await page.selectOption('#family', 'bug');
  await expectTexts(page, '#next .tag', ['bug/double-free']);
  await page.selectOption('#family', 'cast');
  await page.fill('#search', 'DOWNCAST');
  await expectTexts(page, names, ['list.c']);

  const shared = await open(page.url());
  await expectTexts(shared, names, ['list.c']);
  expect([await shared.inputValue('#search'), await shared.inputValue('#family')]).toEqual(['DOWNCAST', 'cast']);
  await shared.fill('#search', 'no such thing');
  expect(await shared.textContent('#rest')).toContain('No file matches.');
});

test('a long table shows its top, and the rest on request', async () => {
  const page = await open(pageUrl(report(Array.from({ length: 40 }, (_, index) => fileReport(`f${index}.c`)))));
  expect(await page.locator(names).count()).toBe(15);
  await page.click('text=Show all 40 files');
  await expect.poll(() => page.locator(names).count(), { timeout: 30_000 }).toBe(40);
});

test('works from the keyboard', async () => {
  const page = await open(pageUrl(project));
  await page.focus('#sort-pointers');
  await page.keyboard.press('Enter');
  await expectTexts(page, 'th[aria-sort=descending] a:focus', ['Pointers']);
  await page.keyboard.press('/');
  await page.keyboard.type('net/sock');
  await page.keyboard.press('Enter');
  await expectTexts(page, 'h1', ['demo / src / net / socket.c']);
  await page.keyboard.press('Escape');
  await expectTexts(page, 'h1', ['demo']);
});

test('follows the system theme until the reader chooses', async () => {
  const page = await open(pageUrl(project), { colorScheme: 'dark' });
  const background = (): Promise<unknown> => page.evaluate('getComputedStyle(document.body).backgroundColor');
  expect(await background()).toBe('rgb(15, 20, 25)');
  await page.click('#theme');
  expect(await background()).toBe('rgb(244, 246, 248)');
});

test('fits a phone', async () => {
  const long = report(
    [fileReport(`src/${'long'.repeat(40)}.c`, { diff: `@@ -1 +1 @@\n-${'x'.repeat(300)}\n+y\n` })],
    [finding({ source: 'y'.repeat(300) })],
  );
  const page = await open(pageUrl(long), { viewport: { width: 360, height: 740 } });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  await page.click('#files tbody a');
  await page.waitForSelector('.row');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});

test('shows markup in names, source and commit subjects as text', async () => {
  const markup = '<img src=x onerror=alert(1)>{a|b}&amp;<!--<script>';
  const file = `${markup}.c`;
  const source = `</script><script>alert(2)</script>$& ${markup}`;
  const hostile = report(
    [fileReport(file, { diff: `@@ -1 +1 @@\n-${source}\n+x\n` })],
    [finding({ file, line: 1, source, message: source, advice: source })],
  );
  const page = await open(pageUrl(hostile, markup, markup));
  await expectTexts(page, names, [file]);
  await page.hover('#treemap .chart');
  await expectTexts(page, '#treemap .tooltip strong', [file]);
  await page.hover('#trend .chart');
  await expectTexts(page, '#trend .tooltip strong', [markup]);
  await page.click('#files tbody a');
  await expectTexts(page, '.row.removed code', [source]);
  expect([await page.locator('img').count(), await page.locator('script').count()]).toEqual([0, 2]);
});

test('copes with an empty report and with links that no longer fit', async () => {
  const page = await open(`${pageUrl(report([]))}#dir=gone&sort=x&show=constructor`);
  expect(await page.textContent('#rest')).toContain('No file matches.');
  await page.evaluate('location.hash = "#file=%zz&line=x"');
  await expectTexts(page, '#file', ['The report has nothing about this file.']);
});
