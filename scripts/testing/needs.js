// What a test file needs from the machine, read from its source and from the helpers that it imports.
// A need that is missed here fails the test: nothing is skipped, and `npm run test:unit` has a bare PATH.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { frameworkNames } from '../npm-packages.js';
import { ROOT } from '../root.js';
import { FOR_PYTEST, FOR_RAILS, FOR_RUBY } from '../system-packages.js';

/** Nearly every test imports it, and it uses only what its caller names. So it is not read. */
const PROJECT_HELPER = join(ROOT, 'test', 'support', 'project.ts');

/** A call of one of these functions, but not its definition. */
const call = (names) => new RegExp(`(?<!function )\\b(${names})\\(`);

const RUNS_GORGON = /\.(start|begin|gorgon|spawnGorgon)\(|\bBINARY\b|\bgorgon\.js\b/;

/**
 * Each row has a sign in the source, and what it calls for: Debian's `packages`, `tools` of set-up.js, or both.
 * A row with `withGorgon` counts only in a test that runs the binary, as others merely name such things.
 */
const SIGNS = [
  { sign: call('sharedBrokerUrl'), packages: ['rabbitmq-server', 'rsync'], tools: ['broker'] },
  { sign: call('startRabbit|startRabbitCluster'), packages: ['rabbitmq-server', 'rsync'] },
  { sign: /\bstartRabbit\w*\(.*'4'/, tools: ['rabbitmq-4'] },
  { sign: call('syncedProject|rsyncDaemon|daemonOwner'), packages: ['rsync'] },
  { sign: call('privateSshd'), packages: ['openssh-server', 'rsync'] },
  { sign: /'git'|\bgit init\b/, packages: ['git'] },
  { sign: /\bMakefile\b/, packages: ['make'] },
  { sign: /\bde_DE\b/, withGorgon: true, packages: ['locales', 'tzdata'] },
  { sign: /'dash'/, packages: ['dash'] },
  { sign: /\bredis-server\b/, packages: ['redis-server', 'util-linux'] },
  { sign: /'tmux'/, packages: ['tmux'] },
  { sign: /'openssl'/, packages: ['openssl'] },
  { sign: /'unshare'/, packages: ['util-linux'] },
  { sign: /'xmllint'/, packages: ['libxml2-utils'] },
  { sign: /\['go', 'test'/, packages: ['golang-go', 'gotestsum'] },
  { sign: /\['cargo', 'test'/, packages: ['cargo'] },
  { sign: /'chromium'/, packages: ['chromium'] },
  { sign: /'systemd-analyze'|NOTIFY_SOCKET/, packages: ['systemd'] },
  { sign: /\bSYSTEM_PYTHON\b/, packages: ['python3'] },
  { sign: /'pytest'/, withGorgon: true, packages: ['python3', ...FOR_PYTEST] },
  { sign: /'manage\.py'/, withGorgon: true, packages: ['python3', 'python3-django'] },
  { sign: call('privatePostgres'), packages: ['postgresql', 'python3-psycopg2', 'util-linux'] },
  { sign: /\.rb\b/, withGorgon: true, packages: FOR_RUBY },
  { sign: /\bRails::/, withGorgon: true, packages: [...FOR_RUBY, ...FOR_RAILS] },
  { sign: call('firstRelease'), packages: ['git'], tools: ['first-release'] },
  { sign: call('laterNode'), tools: ['later-nodes'] },
  { sign: /currentBin\('pytest-9'\)/, tools: ['pytest-9'] },
  { sign: /currentBin\('ruby-4'\)/, tools: ['ruby-4'] },
  { sign: /currentBin\('uv-poetry'\)/, tools: ['uv-poetry'] },
  { sign: /currentBin\('actionlint'\)/, tools: ['actionlint'] },
  { sign: call('packageIndex'), packages: ['python3-pip'] },
];

/** All that any test may need. A whole run takes this, and so does not depend on the signs. */
export function allNeeds() {
  return joinNeeds([...SIGNS, { frameworks: frameworkNames() }]);
}

export function joinNeeds(list) {
  const all = (kind) => [...new Set(list.flatMap((needs) => needs[kind] ?? []))];
  return { packages: all('packages'), frameworks: all('frameworks'), tools: all('tools') };
}

/** `isUnit` is true for a file that needs nothing but `npm ci`, and does not run the binary. */
export function needsOf(file) {
  const sources = sourcesOf(resolve(ROOT, file));
  const text = [...sources.values()].join('\n');
  const runsGorgon = sources.has(PROJECT_HELPER) && RUNS_GORGON.test(text);
  const rows = SIGNS.filter(({ sign, withGorgon }) => sign.test(text) && (runsGorgon || !withGorgon));
  const usesFrameworks = runsGorgon || text.includes('frameworkModules');
  const frameworks = usesFrameworks ? frameworkNames().filter((name) => namesFramework(text, name)) : [];
  const needs = joinNeeds([...rows, { frameworks }]);
  return { ...needs, isUnit: !runsGorgon && Object.values(needs).flat().length === 0 };
}

/** `'jest-30'` names that folder of test/frameworks/, and `jest-${major}` each of Jest's. */
function namesFramework(text, name) {
  const families = [...text.matchAll(/`([a-z]+-)\$\{/g)].map(([, prefix]) => prefix);
  return text.includes(`'${name}'`) || families.some((prefix) => name.startsWith(prefix));
}

/** From path to text, for a file and all the TypeScript outside src/ that it imports, directly or not. */
function sourcesOf(file, sources = new Map()) {
  if (sources.has(file) || !existsSync(file) || file.startsWith(join(ROOT, 'src/'))) return sources;
  const text = file === PROJECT_HELPER ? '' : readFileSync(file, 'utf8');
  sources.set(file, text);
  for (const [, path] of text.matchAll(/(?:from |import |import\()'([./][^']*\.ts)'/g))
    sourcesOf(resolve(dirname(file), path), sources);
  return sources;
}
