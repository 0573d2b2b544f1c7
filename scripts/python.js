// Runs `mypy` or `flake8` on the Python under src/, installing the tool first where need be.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './root.js';
import { run } from './run.js';
import { installSystemPackages, SYSTEM_PYTHON } from './system-packages.js';

const TOOLS = {
  mypy: {
    packages: ['mypy', 'python3-pytest'],
    args: ['--strict', '--disallow-any-explicit', '--python-version=3.9', '--cache-dir=.cache/mypy'],
  },
  flake8: { packages: ['flake8'], args: ['--max-line-length=110'] },
};

const [name] = process.argv.slice(2);
const files = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((path) => path.endsWith('.py'))
  .map((path) => join('src', path));
installSystemPackages(TOOLS[name].packages);
process.exitCode = run([SYSTEM_PYTHON, '-m', name, ...TOOLS[name].args, ...files]);
