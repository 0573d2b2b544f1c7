import { endTree } from './end-tree.ts';
import { removeScratches } from './scratch.ts';

const marker = process.argv[2];
if (marker) await endTree({ marker }).then(() => removeScratches(marker));
