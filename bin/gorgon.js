#!/usr/bin/env node
if (!require('node:fs').existsSync(`${__dirname}/../dist`)) {
  console.error(`error: This Gorgon is not built: its install skipped the "prepare" script.
Install it again with scripts allowed (--ignore-scripts=false), or from a tarball of npm pack. In a clone, run npm start.`);
  process.exit(3);
}
require('../dist/cli/launch.entry.cjs');
