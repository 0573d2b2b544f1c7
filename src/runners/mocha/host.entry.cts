import kit = require('../worker-kit/serve.ts');
import host = require('./host.ts');

void kit.serveHost(host.startHost);
