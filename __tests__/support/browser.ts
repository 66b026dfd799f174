import { JSDOM } from 'jsdom';

/** Gives React a page to render into. `react-dom` looks for one when it is first imported. */
export async function reactPage() {
  const { window } = new JSDOM();
  const { document, navigator } = window;
  Object.assign(globalThis, { window, document, navigator, IS_REACT_ACT_ENVIRONMENT: true });
  const { createRoot } = await import('react-dom/client');
  const container = document.createElement('div');
  return { container, root: createRoot(container, { onCaughtError() {} }) };
}
