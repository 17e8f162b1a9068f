import { mountApp } from '../app';
import { createProxyHost } from './proxy_host';

const root = document.getElementById('root');
if (!root) throw new Error('The page has no element with the id "root"');

const darkPreferred = window.matchMedia('(prefers-color-scheme: dark)');
let unmount = mountApp(root, createProxyHost(darkPreferred.matches));

// Unsaved edits are drafts, so they outlive this.
darkPreferred.addEventListener('change', ({ matches }) => {
  unmount();
  unmount = mountApp(root, createProxyHost(matches));
});
