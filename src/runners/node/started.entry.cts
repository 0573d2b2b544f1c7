// Required after the project's own `--require` files.
import channel = require('./channel.ts');

(Reflect.get(process, Symbol.for(channel.HANDLE)) as channel.Probe).started();
