import { show } from '../../errors';

const IDENTIFIER = /^[A-Za-z_$][\w$]{0,59}$/;

const showStep = (step: unknown): string =>
  typeof step === 'string' && IDENTIFIER.test(step) ? `.${step}` : `[${show(step)}]`;

/** The way to a part of a result, as code would write it: `result.items[2].price`. */
export const showPath = (steps: readonly unknown[]): string =>
  `result${steps.map(showStep).join('')}`;
