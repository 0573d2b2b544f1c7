import hook = require('./hook.ts');

export = hook;
