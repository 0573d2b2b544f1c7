import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

const read = (path) => fs.readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder, ending) =>
  fs
    .readdirSync(join(ROOT, folder), { recursive: true })
    .filter((path) => path.endsWith(ending))
    .map((path) => join(folder, path));

/** A page without its code blocks, where `#` starts a comment and brackets are no links. */
const proseOf = (page) => read(page).replaceAll(/^ *```[^]*?^ *```/gm, '');

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function resolves(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return fs.existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test('every relative link of the manual leads to a file, and to a heading if it names one', () => {
  const links = ['README.md', ...filesIn('docs', '.md')].flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g)].map(([, link]) => ({ page, link })),
  );

  assert.notEqual(links.length, 0);
  assert.deepEqual(
    links.filter(({ page, link }) => !resolves(page, link)),
    [],
  );
});

test('every error that the troubleshooting page quotes is in the source', () => {
  const lines = filesIn('src', '.ts').flatMap((path) => read(path).split('\n'));
  const quoted = [...read('docs/guide/troubleshooting.md').matchAll(/^### `?(.+?)`?$/gm)].map(
    ([, text]) => text,
  );
  // `…` stands for what varies, so one line must hold all the fixed segments.
  const isInSource = (text) => {
    const segments = text.split('…').map((segment) => segment.trim());
    return lines.some((line) => segments.every((segment) => line.includes(segment)));
  };

  assert.notEqual(quoted.length, 0);
  assert.deepEqual(
    quoted.filter((text) => !isInSource(text)),
    [],
  );
});
