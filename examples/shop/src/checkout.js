import { subtotal } from './cart.js';
import { percentOf } from './money.js';
import { shipping } from './shipping.js';

export function total(cart, { percentOff = 0, taxPercent = 0 } = {}) {
  const goods = subtotal(cart) - percentOf(subtotal(cart), percentOff);
  return goods + percentOf(goods, taxPercent) + shipping(goods);
}
