#!/usr/bin/env node
require('../dist/cli/launch.entry.cjs');
