// Small SEC filings in each form that EDGAR serves, written by the tests themselves.

const fact = (name, value) => `<ix:nonNumeric name="dei:${name}">${value}</ix:nonNumeric>`;
const bold = (text) => `<div><span style="font-weight:bold">${text}</span></div>`;
const PAGE_LINK = '<hr><h5><a href="#top">Table of Contents</a></h5>';

export const inlineXbrl = ({ form = "10-K", period = "FY", end = "June 30, 2023", signed = "August 9, 2023" } = {}) =>
  `<html><head><title>orv-20230630</title></head><body>
  <div style="display:none"><ix:header>${fact("DocumentFiscalYearFocus", 2023)}${fact("DocumentFiscalPeriodFocus", period)}</ix:header></div>
  <div>FORM ${fact("DocumentType", form)}</div><div>For the period ended ${fact("DocumentPeriodEndDate", end)}</div>
  <div>${fact("EntityRegistrantName", "Orvane Steel Inc.")}</div>
  <table><tr><td>Item 1A.<td>Risk Factors<td>4<tr><td>Item 2.<td>Properties<td>9</table>
  ${PAGE_LINK}${bold("Item 1A.&#160;Risk Factors")}<div>We import ore, so tariffs raise our costs.</div>
  ${PAGE_LINK}<div>Our furnaces are old.</div>
  ${PAGE_LINK}${bold("Item 2. Properties")}<div>We lease two mills until May 1, 2024.</div>
  ${signed && `<div>The registrant has duly caused this report to be signed.</div><div>Date: ${signed}</div>`}</body></html>`;

export const OLDER_HTML = `<p><b>SECURITIES AND EXCHANGE COMMISSION<br>Washington, D.C. 20549</b><p><b>FORM 10-K</b>
  <p>For the fiscal year ended January 2, 2010<p><b>ORVANE STEEL INC.</b><p>(Exact name of registrant as specified in its charter)
  <table><tr><td><b>ITEM 1.</b><td><b>BUSINESS</b></table><p>We roll steel.
  <p><b>ITEM 3. LEGAL PROCEEDINGS</b><p>None is pending.
  <p>Pursuant to the requirements of Section 13, this report is signed on the 26th day of February, 2010.<p>/s/ Treasurer`;

const part = (type, text) => `<DOCUMENT>\n<TYPE>${type}\n<TEXT>\n${text}\n</TEXT>\n</DOCUMENT>\n`;

export const SUBMISSION = [
  "<SEC-DOCUMENT>1.txt\n<SEC-HEADER>\n<ACCEPTANCE-DATETIME>20230714081500\nCONFORMED SUBMISSION TYPE:\t8-K\n",
  "CONFORMED PERIOD OF REPORT:\t20230712\nFILER:\n\tCOMPANY CONFORMED NAME:\tORVANE STEEL INC /OH/\n</SEC-HEADER>\n",
  part("8-K", "<html><p>We closed a furnace.</p></html>"),
  part("EX-99.1", "Tariffs were the cause."),
  part("EX-101.SCH", "<schema>Only markup</schema>"),
  part("EX-99.2", "begin 644 chart.png\nM86)C9&5F\nend"),
  "</SEC-DOCUMENT>\n",
].join("");
