import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { lastOption, type Option } from './arguments.ts';

const section = z.object({ 'test-global-setup': z.string().optional() }).optional();
/** The section's name depends on the version of Node. */
const configFile = z.object({ nodeOptions: section, testRunner: section, test: section });

/** The module that `--test-global-setup` or Node's config file names. */
export function globalSetupOf(options: Option[], cwd: string): string | undefined {
  const given = lastOption(options, '--test-global-setup')?.value;
  const config = lastOption(options, '--experimental-config-file', '--experimental-default-config-file');
  if (given !== undefined || !config) return given;
  // Listing has had Node check the file.
  const text = readFileSync(resolve(cwd, config.value ?? 'node.config.json'), 'utf8');
  const sections = Object.values(configFile.parse(JSON.parse(text)));
  return sections.map((each) => each?.['test-global-setup']).find(Boolean);
}
