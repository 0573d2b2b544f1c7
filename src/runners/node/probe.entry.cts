import probe = require('./probe.ts');

probe.install();
