// Programs that need a memoizer, in which most of the time goes to misses. The function of
// a job of one argument never returns zero, because nano-memoize does not keep a falsy result.
import { range, seededRandom } from '../../__tests__/support/traces';
import type { Fn, Use } from '../libraries';

type Memoize = (fn: Fn) => Fn;

export interface Job {
  title: string;
  use: Use;
  /** Enough entries for every key. Only the peers that must be given a limit are told. */
  capacity: number;
  /** Makes the input, which is not timed, and returns the job. That calls `ran` on every run. */
  prepare(ran: () => void): (memoize: Memoize) => number;
}

const pick = <Item>(items: ArrayLike<Item>, random: () => number): Item =>
  items[Math.floor(random() * items.length)]!;

const letters = (alphabet: string, length: number, random: () => number): string =>
  Array.from({ length }, () => pick(alphabet, random)).join('');

const ALPHABET = 'abcdefghijklmnopqrstuvwxyz';

interface Parcel {
  country: string;
  grams: number;
  express: boolean;
  box: { width: number; height: number };
}

export const jobs: Record<string, Job> = {
  // The edit distance of two strings of 600 letters, from the first i of one to the first j of the other.
  edit: {
    title: 'edit distance: two integers',
    use: 'twoPrimitives',
    capacity: 362_000,
    prepare(ran) {
      const random = seededRandom(1);
      const [a, b] = [letters(ALPHABET, 600, random), letters(ALPHABET, 600, random)];
      return (memoize) => {
        const distance: Fn = memoize((i: number, j: number) => {
          ran();
          if (i === 0 || j === 0) return i + j;
          return Math.min(
            distance(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1),
            distance(i - 1, j) + 1,
            distance(i, j - 1) + 1,
          );
        });
        return distance(a.length, b.length);
      };
    },
  },

  // The length of the chain from every number under 300,000. Some steps pass 2 ** 32.
  collatz: {
    title: 'Collatz chains: one integer',
    use: 'onePrimitive',
    capacity: 660_000,
    prepare: (ran) => (memoize) => {
      const length: Fn = memoize((n: number) => {
        ran();
        return n === 1 ? 1 : 1 + length(n % 2 === 0 ? n / 2 : 3 * n + 1);
      });
      let sum = 0;
      for (let n = 1; n < 300_000; n++) sum += length(n);
      return sum;
    },
  },

  // The longest subsequence that three strands of 70 bases have in common.
  subsequence: {
    title: 'subsequence: three integers',
    use: 'threePrimitives',
    capacity: 360_000,
    prepare(ran) {
      const random = seededRandom(2);
      const [a, b, c] = range(3).map(() => letters('ACGT', 70, random)) as [string, string, string];
      return (memoize) => {
        const longest: Fn = memoize((i: number, j: number, k: number) => {
          ran();
          if (i === 0 || j === 0 || k === 0) return 0;
          if (a[i - 1] === b[j - 1] && b[j - 1] === c[k - 1])
            return 1 + longest(i - 1, j - 1, k - 1);
          return Math.max(longest(i - 1, j, k), longest(i, j - 1, k), longest(i, j, k - 1));
        });
        return longest(a.length, b.length, c.length);
      };
    },
  },

  // How many bets each stake up to 2,500.00 is expected to last, if a bet loses a tenth or a half.
  fractions: {
    title: 'stakes: fractions',
    use: 'onePrimitive',
    capacity: 251_000,
    prepare: (ran) => (memoize) => {
      const toCents = (amount: number): number => Math.floor(amount * 100) / 100;
      const bets: Fn = memoize((stake: number) => {
        ran();
        return stake < 1 ? 1 : 1 + (bets(toCents(stake * 0.9)) + bets(toCents(stake / 2))) / 2;
      });
      let sum = 0;
      for (let cents = 250_000; cents > 0; cents--) sum += bets(cents / 100);
      return sum;
    },
  },

  // The fewest pieces that each of 300 strands of 400 bases splits into. A key is a strand's rest.
  long: {
    title: 'splitting: long strings',
    use: 'onePrimitive',
    capacity: 121_000,
    prepare(ran) {
      const random = seededRandom(3);
      const pieces = [...'ACGT', 'AC', 'GT', 'TA', 'CC', 'GA', 'CAT', 'TTG', 'AGC'];
      const strands = range(300).map(() => letters('ACGT', 400, random));
      return (memoize) => {
        const fewest: Fn = memoize((rest: string) => {
          ran();
          let best = rest.length;
          for (const piece of pieces) {
            if (piece.length < rest.length && rest.startsWith(piece)) {
              best = Math.min(best, 1 + fewest(rest.slice(piece.length)));
            }
          }
          return best;
        });
        return strands.reduce((sum, strand) => sum + fewest(strand), 0);
      };
    },
  },

  // The syllables in a text of a million words, a few of them common and most of them rare.
  short: {
    title: 'syllables: short strings',
    use: 'onePrimitive',
    capacity: 150_000,
    prepare(ran) {
      const random = seededRandom(4);
      const words = range(150_000).map(() =>
        letters(ALPHABET, 3 + Math.floor(random() * 8), random),
      );
      const lines = range(10_000).map(() =>
        range(100)
          .map(() => pick(words, () => random() ** 4))
          .join(' '),
      );
      return (memoize) => {
        const syllables = memoize((word: string) => {
          ran();
          return word.match(/[aeiouy]+/g)?.length ?? 1;
        });
        let sum = 0;
        for (const line of lines) for (const word of line.split(' ')) sum += syllables(word);
        return sum;
      };
    },
  },

  // The postage of 200,000 parcels, each described by a new object. About a third are distinct.
  options: {
    title: 'postage: an options object',
    use: 'objectByValue',
    capacity: 80_000,
    prepare: (ran) => (memoize) => {
      const random = seededRandom(5);
      const countries = ['Brazil', 'Germany', 'India', 'Japan', 'Kenya'];
      const sides = [10, 20, 30, 40];
      const postage = memoize(({ country, grams, express, box }: Parcel) => {
        ran();
        return (country.length + Math.max(grams, box.width * box.height)) * (express ? 2 : 1);
      });
      let sum = 0;
      for (let parcel = 0; parcel < 200_000; parcel++) {
        sum += postage({
          country: pick(countries, random),
          grams: 10 * Math.ceil(random() * 450),
          express: random() < 0.5,
          box: { width: pick(sides, random), height: pick(sides, random) },
        });
      }
      return sum;
    },
  },
};
