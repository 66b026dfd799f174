import { FLOOR, SUBJECT } from '../speed/workload';
import { formatFigure, standings, type Comparison } from './results';

const COLUMNS = 2;
const MARGIN = 20;
const HEADER = 56;
const PANEL = { width: 420, height: 140 };
const LABEL_WIDTH = 112;
const BAR = { longest: 224, height: 14, pitch: 19 };
const PEERS_SHOWN = 3;

const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #57606a }
  .heading, .ours-label { font-weight: 600; fill: #1f2328 }
  .heading { font-size: 13px }
  .page { fill: #fff } .ours { fill: #0969da } .peer { fill: #8c959f } .floor { fill: #d0d7de }
  @media (prefers-color-scheme: dark) {
    text { fill: #9198a1 } .heading, .ours-label { fill: #f0f6fc }
    .page { fill: #0d1117 } .ours { fill: #4493f8 } .peer { fill: #656c76 } .floor { fill: #3d444d }
  }`;

const escape = (text: string): string =>
  text.replaceAll('`', '').replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function panel({ title, unit, figures }: Comparison, index: number): string {
  const ranked = Object.entries(figures).sort(([, a], [, b]) => a - b);
  const peers = ranked.filter(([library]) => library !== SUBJECT && library !== FLOOR);
  const shown = ranked.filter((row) => peers.indexOf(row) < PEERS_SHOWN);
  // A peer that is far behind would flatten the rest, so its bar is cut off and fades out.
  const fullScale = Math.min(shown.at(-1)![1], 4 * Math.max(figures[SUBJECT]!, peers[0]![1]));

  const bars = shown.map(([library, figure], row) => {
    const kind = library === SUBJECT ? 'ours' : library === FLOOR ? 'floor' : 'peer';
    const width = Math.round(BAR.longest * Math.min(figure / fullScale, 1));
    const fade = figure > fullScale ? ' mask="url(#fade)"' : '';
    const name = library === FLOOR ? 'bare Map' : escape(library);
    return `<g transform="translate(${LABEL_WIDTH} ${10 + row * BAR.pitch})">
  <text class="${kind}-label" x="-8" y="11" text-anchor="end">${name}</text>
  <rect class="${kind}" width="${width}" height="${BAR.height}" rx="2"${fade}/>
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

/** A small bar chart for each workload that peers take part in. */
export function drawChart(comparisons: Comparison[]): string {
  const contests = standings(comparisons).filter(({ peer }) => !peer.startsWith(SUBJECT));
  const width = 2 * MARGIN + COLUMNS * PANEL.width;
  const height = MARGIN + HEADER + Math.ceil(contests.length / COLUMNS) * PANEL.height - 10;
  const title = `${SUBJECT} beside the ${PEERS_SHOWN} best peers in each workload`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>${title}</title>
<style>${STYLE}
</style>
<linearGradient id="ramp"><stop offset="0.7" stop-color="#fff"/><stop offset="1" stop-color="#000"/></linearGradient>
<mask id="fade" maskContentUnits="objectBoundingBox"><rect width="1" height="1" fill="url(#ramp)"/></mask>
<rect class="page" width="100%" height="100%"/>
<text class="heading" x="${MARGIN}" y="${MARGIN + 6}">${title}</text>
<text x="${MARGIN}" y="${MARGIN + 24}">Shorter is better. Each workload has its own scale, from zero. A bar that fades runs off the scale.</text>
${contests.map(panel).join('\n')}
</svg>
`;
}
