import observer = require('./observer.ts');

observer.install();
