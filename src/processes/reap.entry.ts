import { rm } from 'node:fs/promises';
import { endTree } from './end-tree.ts';

const [tag, ...folders] = process.argv.slice(2);
if (tag) await endTree({ tag });
await Promise.allSettled(folders.map((folder) => rm(folder, { recursive: true, force: true })));
