// What a standby is told when it is taken.

/** The order is all that comes through this descriptor. If it closes with none, the standby ends. */
export const ORDER_FD = 3;

export interface Order {
  /** The last arguments of its command. */
  args: string[];
  /** The variables that differ from those it started with. Null for one that is to be unset. */
  env: Record<string, string | null>;
}
