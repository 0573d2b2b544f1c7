// Carries the values that global set-up gave to `provide` from the host to the workers. They may hold a Map
// or a Date, so JSON would not do.
import { deserialize, serialize } from 'node:v8';
import type { Vitest } from './api.ts';

export function serializeProvidedContext(vitest: Vitest): string {
  const contexts = vitest.projects.map((project) => [project.name, project.getProvidedContext()] as const);
  return serialize(new Map(contexts)).toString('base64');
}

export function restoreProvidedContext(vitest: Vitest, packed: string): void {
  const contexts = deserialize(Buffer.from(packed, 'base64')) as Map<string, Record<string, unknown>>;
  for (const project of vitest.projects) {
    for (const [key, value] of Object.entries(contexts.get(project.name) ?? {})) project.provide(key, value);
  }
}
