export function add(cart, product, quantity = 1) {
  if (!Number.isInteger(quantity) || quantity < 1)
    throw new RangeError(`cannot add ${quantity} of a product`);
  const before = cart.find((line) => line.name === product.name);
  const others = cart.filter((line) => line !== before);
  return [...others, { ...product, quantity: quantity + (before?.quantity ?? 0) }];
}

export function subtotal(cart) {
  return cart.reduce((sum, line) => sum + line.cents * line.quantity, 0);
}
