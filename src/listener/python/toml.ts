// Reads a pyproject.toml, whose values may have any shape.
import { parse } from 'smol-toml';

export type Table = Record<string, unknown>;

export function parseToml(text: string): Table {
  try {
    // trim() also takes off a byte order mark.
    return parse(text.trim());
  } catch {
    // The tool that the file is for reports the mistake.
    return {};
  }
}

/** What is at a dotted path, such as `tool.poetry.packages`. */
export function valueAt(table: unknown, path: string): unknown {
  return path.split('.').reduce((parent, name) => tableOf(parent)[name], table);
}

export function tableOf(value: unknown): Table {
  return typeof value === 'object' && value !== null ? (value as Table) : {};
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** A string, or those of a list. */
export function stringsOf(value: unknown): string[] {
  return [value].flat().filter((item) => typeof item === 'string');
}
