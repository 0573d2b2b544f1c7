import { existsSync } from 'node:fs';
import { readFile, realpath, writeFile } from 'node:fs/promises';
import { basename, join, sep } from 'node:path';
import * as z from 'zod';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { clip } from '../../base/text/text.ts';
import type { GemSettings } from '../../config/settings.ts';
import { skippedScripts } from '../install/skipped-scripts.ts';

const TIMEOUT_MS = 10 * 60 * 1000;
const SHOWN_CHARS = 4000;
const PACKAGE_NAME = /^(@[\w.-]+\/)?\w[\w.-]*$/;
const WITHOUT_VERSION = 'Or leave out --version, to send your own Gorgon.';

const manifest = z.object({ dependencies: z.record(z.string(), z.string()).default({}) });

/** The command that adds this version of the listener's `package` to the folder that it runs in. */
export function fetchCommand({ manager, source }: GemSettings, version: string): string[] {
  if (/^gem[\d.]*$/.test(basename(manager))) {
    throw new GorgonError(
      `"bin_gem_path" names Ruby's gem (${manager}), and this Gorgon is an npm package.`,
      {
        hint: `Remove the key from the listener's config to use npm, or name pnpm or yarn. ${WITHOUT_VERSION}`,
      },
    );
  }
  if (source === undefined) {
    throw new GorgonError('The listener\'s config has no "package" to take a version from.', {
      hint: `Set it to your package's name, or to a tarball or git URL with {version} in it. ${WITHOUT_VERSION}`,
    });
  }
  const spec = source.includes('{version}')
    ? source.replaceAll('{version}', version)
    : `${source}@${version}`;
  if (/(^|npm:)gorgon(@(?!npm:)|$)/i.test(spec)) {
    throw new GorgonError('"package" is "gorgon", and on the public registry that is another project.', {
      hint: `Publish Gorgon under a scope of your own, such as @acme/gorgon. ${WITHOUT_VERSION}`,
    });
  }
  if (spec.startsWith('-') || !(source.includes('{version}') || PACKAGE_NAME.test(source))) {
    throw new GorgonError('"package" is neither a package\'s name nor a path or URL with {version} in it.', {
      hint: 'For example: @acme/gorgon, or /srv/packages/gorgon-{version}.tgz.',
    });
  }
  return [manager, 'add', spec];
}

/** A Gorgon that has been put on this machine's disk. */
export interface Obtained {
  root: string;
  /** What the caller should know about its install. */
  note?: string;
}

/** Runs the command in an empty folder. */
export async function fetchPackage(
  command: string[],
  options: { cwd: string; env: NodeJS.ProcessEnv; signal: AbortSignal },
): Promise<Obtained> {
  const { cwd } = options;
  // These keep each package manager from taking a folder above for the project.
  await writeFile(join(cwd, 'package.json'), '{ "private": true }\n');
  await writeFile(join(cwd, 'yarn.lock'), '');
  await writeFile(join(cwd, 'pnpm-workspace.yaml'), 'packages: ["."]\n');
  const env = {
    ...options.env,
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    // npm 12 refuses git and URLs by default. The listener's own config names this one, and `root` allows no other.
    npm_config_allow_git: 'root',
    ...(/^https?:/.test(command.at(-1) ?? '') && { npm_config_allow_remote: 'root' }),
    npm_config_install_links: 'true',
    npm_config_ignore_workspace_root_check: 'true',
    YARN_NODE_LINKER: 'node-modules',
    COREPACK_ENABLE_DOWNLOAD_PROMPT: '0',
  };
  const { ok, missing, ending, output } = await runCommand(command, {
    ...options,
    env,
    timeoutMs: TIMEOUT_MS,
  });
  if (missing) {
    throw new GorgonError(`${command[0]} is not installed, or not on the listener's PATH.`, {
      hint: `Set "bin_gem_path" to npm, pnpm or yarn. ${WITHOUT_VERSION}`,
    });
  }
  // A URL in "package" may hold a token.
  const shown = clip(output.replaceAll(/(?<=:\/\/)[^\s/]+@/g, '***@'), SHOWN_CHARS);
  if (!ok) throw new GorgonError(`${command[0]} add failed: ${ending}.\n${shown}`.trimEnd());

  const { dependencies } = manifest.parse(JSON.parse(await readFile(join(cwd, 'package.json'), 'utf8')));
  const [name] = Object.keys(dependencies);
  // A missing folder is reported below.
  const root = name && (await realpath(join(cwd, 'node_modules', name)).catch(() => undefined));
  if (!root?.startsWith(cwd + sep)) {
    throw new GorgonError(
      `${command[0]} add left no copy of the package in node_modules.\n${shown}`.trimEnd(),
      { hint: 'Check that "bin_gem_path" names npm, pnpm or yarn, and that "package" is not a folder.' },
    );
  }
  if (existsSync(join(root, 'bin', 'gorgon.js')) && !existsSync(join(root, 'dist'))) {
    throw new GorgonError(`The package is not built: ${command[0]} add skipped its "prepare" script.`, {
      hint: `Turn off ignore-scripts for the listener's account, or let "package" name a tarball from npm pack. ${WITHOUT_VERSION}`,
    });
  }
  const skipped = await skippedScripts({ ...options, command, env, output });
  return {
    root,
    note: skipped && `${command[0]} skipped the install scripts of ${skipped.packages.join(', ')}.`,
  };
}
