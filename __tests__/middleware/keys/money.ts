import { Decimal } from 'decimal.js';
import { defineKind } from 'memofold';

/** Mutable, with nothing that can be seen from outside, and with another kind inside. */
export class Money {
  #amount: Decimal;
  readonly #notes: string[];

  constructor(amount: Decimal.Value, notes: string[] = []) {
    this.#amount = new Decimal(amount);
    this.#notes = notes;
  }

  get amount() {
    return this.#amount;
  }

  get notes() {
    return this.#notes;
  }

  add(amount: number) {
    this.#amount = this.#amount.plus(amount);
  }

  toString() {
    return `$${[this.#amount, ...this.#notes].join(' ')}`;
  }
}

export const decimal = defineKind({
  name: 'Decimal',
  is: Decimal.isDecimal,
  encode: (value) => value.toString(),
  decode: (text) => new Decimal(text),
});

export const money = defineKind({
  name: 'Money',
  is: (value) => value instanceof Money,
  encode: ({ amount, notes }) => ({ amount, notes }),
  decode: ({ amount, notes }) => new Money(amount, notes),
});

export const use = [money, decimal];
