import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { findProgram } from '../../scripts/system-packages.js';
import { htmlReporter } from '../../src/report/html/html.ts';
import { frameworkModules, onEnd, tempFolder } from '../support/project.ts';
import { attempt, fail, flaky, listener, pass, planned, runOf, tell, verdict } from './runs.ts';

let browser;
before(async () => {
  const { chromium } = createRequire(join(frameworkModules('reports'), '/'))('playwright-core');
  const executablePath = findProgram('chromium');
  assert.ok(executablePath, 'chromium is not on PATH');
  browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
});
after(() => browser?.close());

/** Opens the report of a run. An error in the page, or a request from it, fails the test. */
async function open(t, events) {
  const path = join(tempFolder(t), 'report.html');
  const reporter = htmlReporter(path);
  tell(reporter, events);
  await reporter.close();
  const page = await browser.newPage({ offline: true });
  const { href } = pathToFileURL(path);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  page.on('request', (request) => request.url() === href || faults.push(request.url()));
  onEnd(t, () => page.close().then(() => assert.deepEqual(faults, [])));
  await page.goto(href);
  return page;
}

const paths = (page) => page.locator('.path').allTextContents();

test('failures come first and open, and search and the status buttons narrow the files', async (t) => {
  const page = await open(
    t,
    runOf([
      verdict('ok.js', 'passed', { tests: [pass('Rounds up')] }),
      flaky('net.js', 'reconnects', 'hang up'),
      {
        ...verdict('tax.js', 'failed', { tests: [fail('adds', 'one is not two')] }),
        reproduce: 'npx jest tax.js',
      },
    ]),
  );
  assert.equal(await page.textContent('h1'), 'Failed');
  assert.deepEqual(await paths(page), ['tax.js', 'net.js', 'ok.js']);
  assert.match(await page.innerText('.failures'), /adds[^]*one is not two[^]*npx jest tax\.js/);
  await page.getByText('net.js').click();
  await page.getByText('first try').waitFor();

  await page.keyboard.type('/UP rounds');
  assert.deepEqual(await paths(page), ['ok.js']);
  assert.equal(await page.innerText('mark'), 'Rounds up');
  await page.fill('input', 'not two');
  assert.deepEqual(await paths(page), ['tax.js']);
  await page.getByRole('button', { name: 'flaky' }).click();
  assert.equal(await page.innerText('.empty'), 'No file matches.');
  await page.fill('input', '');
  assert.deepEqual(await paths(page), ['net.js']);

  const lightness = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    return page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]));
  };
  assert.ok((await lightness('light')) > 200 && (await lightness('dark')) < 50);
});

test('the timeline has a lane for each worker, with its set-up, files and idle time', async (t) => {
  const phase = (atMs, name) => ({ ...listener('box-1', name, { slots: 2 }), atMs });
  const tax = verdict('tax.js', 'failed', { errors: ['wrong'] });
  tax.attempts = [{ ...attempt('failed', { durationMs: 2000 }), startedMs: 4000 }];
  const verdicts = [tax, verdict('cut.js', 'not_run')];
  const page = await open(t, [
    planned(verdicts),
    phase(0, 'syncing'),
    phase(1000, 'installing'),
    phase(2000, 'starting'),
    phase(3000, 'running'),
    { type: 'started', file: 1, listenerId: 'box-1', worker: 2, atMs: 5000 },
    runOf(verdicts, { status: 'cancelled', durationMs: 8000 }).at(-1),
  ]);
  assert.deepEqual(await page.locator('.lanes div').allTextContents(), ['box-1 #1', 'box-1 #2']);
  const canvas = page.locator('canvas');
  const { width } = await canvas.boundingBox();
  const at = (lane, ms) => ({ x: (width * ms) / 8000, y: 25 + lane * 24 });
  const kindAt = (point) =>
    canvas.evaluate((element, { x, y }) => {
      const rgb = element.getContext('2d').getImageData(x, y, 1, 1).data.slice(0, 3);
      const keys = [...document.querySelectorAll('.legend span')];
      return keys.find((key) => getComputedStyle(key.firstChild).backgroundColor === `rgb(${rgb.join(', ')})`)
        ?.textContent;
    }, point);
  const lane = (index) => Promise.all([500, 1500, 3500, 5500, 7500].map((ms) => kindAt(at(index, ms))));
  assert.deepEqual(await lane(0), ['sync', 'install', 'start-up', 'failed', 'idle']);
  assert.deepEqual(await lane(1), ['sync', 'install', 'start-up', 'unfinished', 'unfinished']);

  await canvas.hover({ position: at(0, 5000) });
  assert.equal(await page.innerText('.tip'), 'tax.js\nfailed · 2.0s · box-1 #1');
  await canvas.click({ position: at(1, 6000) });
  assert.equal(await page.innerText('.picked .path'), 'cut.js');
  await canvas.dragTo(canvas, { sourcePosition: at(0, 4500), targetPosition: at(0, 5500) });
  assert.deepEqual(new Set(await lane(0)), new Set(['failed']));
  await page.getByText('Show the whole run').click();
  assert.equal(await kindAt(at(0, 500)), 'sync');
});

test('hostile text is shown as it was written', async (t) => {
  const text = '<!--<script></script><img src=x onerror="console.error(1)">&amp;';
  const result = { tests: [fail(text, text)], errors: [text], output: text, log: text };
  const during = [listener(text, 'running'), { type: 'notice', level: 'warning', message: text }];
  const file = { ...verdict(text, 'failed', result), reproduce: text };
  const page = await open(t, runOf([file], { during, problems: [text] }));
  for (const place of [
    '.path',
    '.name',
    '.cause pre',
    '.body > pre',
    'h3 + pre',
    '.errors',
    '.others pre',
    'code',
  ])
    assert.equal(await page.textContent(place), text, place);
  assert.equal(await page.locator('img').count(), 0);
});

test('a run that could not begin shows why', async (t) => {
  const page = await open(t, runOf([], { status: 'error', error: 'No broker.' }).slice(-1));
  assert.match(await page.innerText('body'), /^No verdict[^]*No broker\./);
});

test('10,000 files make a small document, and each can be found', async (t) => {
  const verdicts = Array.from({ length: 10_000 }, (_, n) =>
    verdict(`src/f${n}.js`, n % 2 ? 'passed' : 'failed', {
      tests: [n % 2 ? pass(`t${n}.`) : fail('x', 'no')],
    }),
  );
  const page = await open(t, runOf(verdicts));
  assert.ok((await page.locator('*').count()) < 3000);
  await page.getByText('Show more (4,900 left)').click();
  assert.equal(await page.locator('.files .file').count(), 200);
  await page.fill('input', 't9999.');
  assert.deepEqual(await paths(page), ['src/f9999.js']);
});
