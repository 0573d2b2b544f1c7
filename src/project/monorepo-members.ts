import { dirname, normalize } from 'node:path';
import glob from 'fast-glob';
import * as z from 'zod';

const globs = z.array(z.string());
// A field of another shape is the package manager's to complain about.
const field = z.union([globs, z.object({ packages: globs }).transform(({ packages }) => packages)]).catch([]);

/** The packages that an install in `folder` also covers, by its `workspaces` field and pnpm-workspace.yaml. */
export function membersOf(folder: string, workspaces: unknown, pnpmYaml = ''): string[] {
  const patterns = [...field.parse(workspaces), ...pnpmPackages(pnpmYaml)];
  const found = glob.sync(
    patterns.map((pattern) => `${pattern.replace(/\/$/, '')}/package.json`),
    { cwd: folder, ignore: ['**/node_modules/**'], suppressErrors: true },
  );
  return found.map((path) => normalize(dirname(path))).filter((member) => member !== '.');
}

/** The `packages` list, in block or flow style. */
function pnpmPackages(yaml: string): string[] {
  const bare = yaml.replaceAll(/(^|\s)#.*/g, '$1');
  const [, flow, block] =
    /^["']?packages["']?:(?:\s*\[([^]*?)\]\s*$|[ \t]*((?:\r?\n[ \t-].*|\r?\n(?=\r?\n))+))/m.exec(bare) ?? [];
  const items = flow?.match(/"[^"]*"|'[^']*'|[^\s,]+/g) ?? block?.split(/^\s*- /m) ?? [];
  return items.map((item) => item.trim().replaceAll(/^["']|["']$/g, '')).filter(Boolean);
}
