import kit = require('../worker-kit/serve.ts');
import cli = require('./cli-fallback.ts');

void kit.serveWorker((manager) =>
  Promise.resolve({ run: ({ file }) => cli.runViaCli(manager.init.suite, file) }),
);
