import kit = require('../worker-kit/serve.ts');
import cli = require('./via-cli.ts');

void kit.serveWorker((link) => Promise.resolve({ run: ({ file }) => cli.runViaCli(link.init.suite, file) }));
