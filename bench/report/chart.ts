import { isPeer, SUBJECT, type Comparison } from '../harness/suite';
import { formatFigure, rankedPeers } from './standing';

const COLUMNS = 2;
const MARGIN = 20;
const HEADER = 56;
const PANEL = { width: 420, height: 121 };
const LABEL_WIDTH = 140;
const BAR = { longest: 200, height: 14, pitch: 19 };
export const PEERS_SHOWN = 3;

const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #57606a }
  .heading, .ours-label { font-weight: 600; fill: #1f2328 }
  .heading { font-size: 13px }
  .page { fill: #fff } .ours { fill: #0969da } .peer { fill: #afb8c1 }
  @media (prefers-color-scheme: dark) {
    text { fill: #9198a1 } .heading, .ours-label { fill: #f0f6fc }
    .page { fill: #0d1117 } .ours { fill: #4493f8 } .peer { fill: #656c76 }
  }`;

const escape = (text: string): string =>
  text.replaceAll('`', '').replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function panel(comparison: Comparison, index: number): string {
  const { title, unit, figures } = comparison;
  const shown = [SUBJECT, ...rankedPeers(comparison).slice(0, PEERS_SHOWN)]
    .map((library) => ({ library, figure: figures[library]! }))
    .sort((a, b) => a.figure - b.figure);

  const bars = shown.map(({ library, figure }, row) => {
    const kind = isPeer(library) ? 'peer' : 'ours';
    const width = Math.round((BAR.longest * figure) / shown.at(-1)!.figure);
    return `<g transform="translate(${LABEL_WIDTH} ${10 + row * BAR.pitch})">
  <text class="${kind}-label" x="-8" y="11" text-anchor="end">${escape(library)}</text>
  <rect class="${kind}" width="${width}" height="${BAR.height}" rx="2"/>
  <text class="${kind}-label" x="${width + 6}" y="11">${formatFigure(figure)} ${unit}</text>
</g>`;
  });
  const x = MARGIN + (index % COLUMNS) * PANEL.width;
  const y = MARGIN + HEADER + Math.floor(index / COLUMNS) * PANEL.height;
  return `<g transform="translate(${x} ${y})">
<text class="heading">${escape(title)}</text>
${bars.join('\n')}
</g>`;
}

/** A small bar chart for each whole job. */
export function drawChart(jobs: Comparison[]): string {
  const width = 2 * MARGIN + COLUMNS * PANEL.width;
  const height = MARGIN + HEADER + Math.ceil(jobs.length / COLUMNS) * PANEL.height - 10;
  const title = `Whole jobs: ${SUBJECT} beside the ${PEERS_SHOWN} fastest peers at each`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>${title}</title>
<style>${STYLE}
</style>
<rect class="page" width="100%" height="100%"/>
<text class="heading" x="${MARGIN}" y="${MARGIN + 6}">${title}</text>
<text x="${MARGIN}" y="${MARGIN + 24}">Processor time in a new process. Shorter is better. Each job has its own scale, from zero.</text>
${jobs.map(panel).join('\n')}
</svg>
`;
}
