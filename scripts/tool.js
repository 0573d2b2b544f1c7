// Runs a development tool from node_modules, installing the packages first where need be.
import { join } from 'node:path';
import { installPackages } from './npm-packages.js';
import { ROOT } from './root.js';
import { run } from './run.js';

const [name, ...args] = process.argv.slice(2);
installPackages();
process.exitCode = run([join(ROOT, 'node_modules', '.bin', name), ...args]);
