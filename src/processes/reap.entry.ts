import { endTree } from './end-tree.ts';
import { removeScratches } from './scratch.ts';

const tag = process.argv[2];
if (tag) await endTree({ tag }).then(() => removeScratches(tag));
