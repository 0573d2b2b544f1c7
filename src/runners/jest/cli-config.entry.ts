// Preloaded in `jest --showConfig` by cli-fallback.ts.
import { hideCoreCount } from './serial.ts';

hideCoreCount();
