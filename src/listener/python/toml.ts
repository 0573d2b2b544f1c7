// Reads as much TOML as a pyproject.toml needs. Numbers, dates and booleans stay text, and a mistake is passed
// over: the tool that the file is for reports it.
export type Table = Record<string, unknown>;

const TOKEN =
  /#.*|"""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[[\]{}=,.\n]|[^\s[\]{}=,.#"']+/g;

export function parseToml(text: string): Table {
  const tokens = (text.match(TOKEN) ?? []).filter((token) => !token.startsWith('#'));
  let at = 0;
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const words = (): string[] => {
    const found = [unquoted(tokens[at++])];
    while (take('.')) found.push(unquoted(tokens[at++]));
    return found;
  };
  const until = (end: string, read: () => void): void => {
    while (at < tokens.length && !take(end)) if (!take('\n') && !take(',')) read();
  };
  const assign = (table: Table): void => {
    const path = words();
    const name = path.pop() ?? '';
    if (take('=')) descend(table, path)[name] = value();
  };
  const value = (): unknown => {
    const [items, table] = [[] as unknown[], newTable()];
    if (take('[')) return (until(']', () => items.push(value())), items);
    if (take('{')) return (until('}', () => assign(table)), table);
    return words().join('.');
  };

  const top = newTable();
  let current = top;
  until('', () => {
    if (!take('[')) return assign(current);
    const isList = take('[');
    const path = words();
    while (take(']'));
    if (isList) {
      const [parent, name] = [descend(top, path.slice(0, -1)), path.at(-1) ?? ''];
      parent[name] = [...listOf(parent[name]), newTable()];
    }
    current = descend(top, path);
  });
  return top;
}

/** What is at a dotted path, such as `tool.poetry.packages`. */
export function valueAt(table: unknown, path: string): unknown {
  return path.split('.').reduce((parent, name) => tableOf(parent)[name], table);
}

export function tableOf(value: unknown): Table {
  return typeof value === 'object' && value !== null ? (value as Table) : newTable();
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** A string, or those of a list. */
export function stringsOf(value: unknown): string[] {
  return [value].flat().filter((item) => typeof item === 'string');
}

/** With no prototype, a key such as `constructor` is a key like any other. */
const newTable = (): Table => Object.create(null) as Table;

function descend(table: Table, path: string[]): Table {
  return path.reduce((parent, name) => {
    const child = (parent[name] ??= newTable());
    return tableOf(Array.isArray(child) ? child.at(-1) : child);
  }, table);
}

function unquoted(token = ''): string {
  return /^("""|'''|"|')([^]*)\1$/.exec(token)?.[2] ?? token;
}
