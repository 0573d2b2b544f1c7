import { tempFolder } from './project.ts';

/**
 * A statement for async tests. On a listener it waits until `count` listeners have reached it, which spreads
 * the files over listeners of one slot. It does nothing in a native or an embedded run.
 */
export function meeting(t, count) {
  const folder = JSON.stringify(tempFolder(t, 'meeting'));
  return `if (process.env.GORGON_LISTENER && !process.cwd().includes('/project-')) {
    const disk = process.getBuiltinModule('fs');
    disk.writeFileSync(${folder} + '/' + process.env.GORGON_LISTENER, '');
    while (disk.readdirSync(${folder}).length < ${count}) await new Promise((go) => setTimeout(go, 20));
  }`;
}
