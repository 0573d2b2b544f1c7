// Reads the options in Node's own config file, node.config.json.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { lastOption, type Option } from './arguments.ts';

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const section = z.record(z.string(), z.union([scalar, z.array(scalar)])).optional();
/** The section's name depends on the version of Node. */
const configFile = z.object({ nodeOptions: section, testRunner: section, test: section });

/** The options of the config file that `options` name, followed by `options`, which outrank them. */
export function withConfigFile(options: Option[], cwd: string): Option[] {
  const config = lastOption(options, '--experimental-config-file', '--experimental-default-config-file');
  if (!config) return options;
  // The file is valid: Node checked it during the listing.
  const text = readFileSync(resolve(cwd, config.value ?? 'node.config.json'), 'utf8');
  const entries = Object.values(configFile.parse(JSON.parse(text))).flatMap((each) =>
    Object.entries(each ?? {}),
  );
  const fromFile = entries.flatMap(([key, values]) =>
    [values].flat().flatMap((value): Option[] => {
      const name = `--${key}`;
      if (typeof value !== 'boolean') return [{ name, value: String(value), words: [`${name}=${value}`] }];
      return value ? [{ name, value: undefined, words: [name] }] : [];
    }),
  );
  return [...fromFile, ...options];
}

/** The module that `--test-global-setup` or Node's config file names. */
export function globalSetupOf(options: Option[], cwd: string): string | undefined {
  return lastOption(withConfigFile(options, cwd), '--test-global-setup')?.value;
}
