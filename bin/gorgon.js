#!/usr/bin/env node
await import('../dist/cli/main.entry.mjs');
