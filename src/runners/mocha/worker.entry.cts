import kit = require('../worker-kit/serve.ts');
import worker = require('./worker.ts');

void kit.serveWorker(worker.startWorker);
