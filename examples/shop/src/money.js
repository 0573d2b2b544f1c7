/** Amounts are whole cents throughout. */
export function format(cents) {
  return new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' }).format(cents / 100);
}

export function percentOf(cents, percent) {
  return Math.round((cents * percent) / 100);
}

/** Shares that differ by a cent at most, and add up to the whole. */
export function split(cents, ways) {
  return Array.from(
    { length: ways },
    (_, index) => Math.floor(cents / ways) + (index < cents % ways ? 1 : 0),
  );
}
