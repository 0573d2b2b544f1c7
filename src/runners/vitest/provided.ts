// What global set-up provides, on its way from the host to the workers. It may hold a Map or a Date.
import { deserialize, serialize } from 'node:v8';
import type { Vitest } from './api.ts';

export function packProvided(vitest: Vitest): string {
  const contexts = vitest.projects.map((project) => [project.name, project.getProvidedContext()] as const);
  return serialize(new Map(contexts)).toString('base64');
}

export function unpackProvided(vitest: Vitest, packed: string): void {
  const contexts = deserialize(Buffer.from(packed, 'base64')) as Map<string, Record<string, unknown>>;
  for (const project of vitest.projects) {
    for (const [key, value] of Object.entries(contexts.get(project.name) ?? {})) project.provide(key, value);
  }
}
