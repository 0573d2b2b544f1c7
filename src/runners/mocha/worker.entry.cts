import kit = require('../worker-kit/serve.ts');
import worker = require('./mocha-worker.ts');

void kit.serveWorker(worker.startWorker);
