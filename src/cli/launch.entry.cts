// What bin/gorgon.js loads: it runs the bundle of main.ts with cached bytecode.
import path = require('node:path');
import cache = require('../base/package/code-cache.ts');

// Each role runs different code, so each has a cache file of its own.
const role = ['listen', 'manage_workers'].find((command) => command === process.argv[2]) ?? 'start';
// Inside the package, so whoever can change the bytecode could as well change the code.
const bytecode = path.join(__dirname, '../../.cache', `${role}-${process.version}-${process.arch}.bytecode`);
cache.runCompiled(path.join(__dirname, 'main.cjs'), bytecode, require);
