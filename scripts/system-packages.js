import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { giveUp, mustRun } from './run.js';

const searchPath = () => [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
const folderWith = (program, folders) => folders.find((folder) => existsSync(join(folder, program)));

/** The interpreter that sees Debian's Python packages, which the `python3` on PATH need not be. */
export const SYSTEM_PYTHON = '/usr/bin/python3';
const PYTHON_PACKAGES = '/usr/lib/python3/dist-packages';

/** Debian's package names, each with a program or a path that shows it is there. */
const PROGRAM_OF = {
  'rabbitmq-server': 'rabbitmq-server',
  rsync: 'rsync',
  'openssh-server': 'sshd',
  git: 'git',
  dash: 'dash',
  make: 'make',
  locales: '/usr/share/i18n/locales/de_DE',
  tzdata: '/usr/share/zoneinfo/Asia/Tokyo',
  openssl: 'openssl',
  ruby: 'ruby',
  'ruby-bundler': 'bundle',
  tmux: 'tmux',
  'redis-server': 'redis-server',
  systemd: 'systemd-analyze',
  python3: SYSTEM_PYTHON,
  'libxml2-utils': 'xmllint',
  iproute2: 'ip',
  'util-linux': 'nsenter',
  chromium: 'chromium',
  'golang-go': 'go',
  gotestsum: 'gotestsum',
  cargo: 'cargo',
  mypy: `${PYTHON_PACKAGES}/mypy`,
  flake8: `${PYTHON_PACKAGES}/flake8`,
  postgresql: '/usr/lib/postgresql',
  'python3-django': `${PYTHON_PACKAGES}/django`,
  'python3-pip': `${PYTHON_PACKAGES}/pip`,
  'python3-psycopg2': `${PYTHON_PACKAGES}/psycopg2`,
  'python3-pytest': `${PYTHON_PACKAGES}/pytest`,
  'python3-pytest-xdist': `${PYTHON_PACKAGES}/xdist`,
  'python3-pytest-cov': `${PYTHON_PACKAGES}/pytest_cov`,
  'python3-pytest-rerunfailures': `${PYTHON_PACKAGES}/pytest_rerunfailures.py`,
};

export const FOR_RUBY = [
  'ruby',
  'ruby-bundler',
  'ruby-rspec',
  'ruby-minitest',
  'ruby-test-unit',
  'ruby-simplecov',
];
export const FOR_RAILS = ['ruby-railties', 'ruby-activerecord', 'ruby-sqlite3'];
export const FOR_PYTEST = [
  'python3-pytest',
  'python3-pytest-xdist',
  'python3-pytest-cov',
  'python3-pytest-rerunfailures',
];
export const FOR_NAMESPACES = ['iproute2', 'util-linux'];

export function findProgram(name) {
  if (name.startsWith('/')) return existsSync(name) ? name : undefined;
  const folder = folderWith(name, searchPath());
  return folder && join(folder, name);
}

/** The folder of RabbitMQ's own scripts. Debian's wrappers on PATH would switch to the system's broker. */
export function rabbitScripts() {
  return folderWith('rabbitmq-server', ['/usr/lib/rabbitmq/bin', ...searchPath()]);
}

/** Debian calls the package of a gem `ruby-<gem>`, and writes a `_` in its name as `-`. */
function hasGem(name) {
  const pattern = `^${name.replace('ruby-', '').replaceAll('-', '[-_]')}$`;
  return spawnSync('gem', ['list', '--installed', pattern], { stdio: 'ignore' }).status === 0;
}

const isGem = (name) => name.startsWith('ruby-') && !PROGRAM_OF[name];

/** Installs what is missing through apt. Without apt, says what to install and exits. */
export function installSystemPackages(names) {
  const missing = names.filter((name) => (isGem(name) ? !hasGem(name) : !findProgram(PROGRAM_OF[name])));
  if (missing.length === 0) return;
  const list = missing.join(', ');
  const sudo = process.getuid?.() === 0 ? [] : ['sudo'];
  if (!['apt-get', ...sudo].every(findProgram)) {
    giveUp(`Missing system packages: ${list}. Install them with your package manager, then run this again.`);
  }
  console.log(`Installing missing system packages with ${[...sudo, 'apt-get'].join(' ')}: ${list}`);
  const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-q'];
  mustRun([...apt, 'update']);
  mustRun([...apt, 'install', '--yes', '--no-install-recommends', ...missing]);
}
