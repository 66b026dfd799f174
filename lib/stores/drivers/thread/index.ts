export { serveStore, type ServedStore } from './serve-store';
export { threadStore } from './thread-store';
