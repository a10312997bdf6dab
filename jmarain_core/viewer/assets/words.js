// Everything the page says, in English and Japanese.

const signed = (steps, names) => (steps < 0 ? "−" : "+") + names[Math.abs(steps)];

const RADARS = Object.fromEntries(
  `札幌:Sapporo 釧路:Kushiro 函館:Hakodate 仙台:Sendai 秋田:Akita 新潟:Niigata 東京:Tokyo 長野:Nagano
  静岡:Shizuoka 福井:Fukui 名古屋:Nagoya 大阪:Osaka 松江:Matsue 広島:Hiroshima 室戸岬:Murotomisaki
  福岡:Fukuoka 種子島:Tanegashima 名瀬:Naze 沖縄:Okinawa 石垣島:Ishigakijima 名瀬SP:Naze-SP
  沖縄SP:Okinawa-SP ピンネシリ:Pinneshiri 乙部岳:Otobe 霧裏山:Muri 函岳:Hakodake 物見山:Monomi
  白鷹山:Shirataka 西岳:Nishidake 宝達山:Hodatsu 薬師岳:Yakushi 聖高原:Hijiri 赤城山:Akagi
  三ッ峠:Mitsutoge 大楠山:Ogusu 高鈴山:Takasuzu 御在所:Gozaisho 蛇峠:Jatoge 深山:Miyama
  城ヶ森山:Jogamori 羅漢山:Rakan 大和山:Owa 明神山:Myojin 高城山:Takashiro 釈迦岳:Shaka 国見山:Kunimi
  五島:Goto 八重岳:Yaedake`.split(/\s+/).map((pair) => pair.split(":")),
);

export const WORDS = {
  en: {
    otherLanguage: "日本語",
    duration: "Duration",
    total: (hours) => `${hours}-hour total`,
    title: (hours) => `Analysed rainfall, ${hours}-hour total`,
    region: "Region",
    regionName: (region) => region.english,
    find: "Mesh or lat, lon",
    notFound: "Give a mesh code such as 53394547, or a place such as 35.70, 139.71.",
    save: "Save picture",
    help: "Keys and help",
    map: "Rainfall map. W, A, S and D move it; Enter picks the cell at its centre.",
    zoomIn: "Zoom in",
    zoomOut: "Zoom out",
    legend: "Legend",
    land: "0 (land)",
    sea: "0 (sea)",
    noData: "No data",
    credit: "Data: Japan Meteorological Agency (JMA). Coasts: Natural Earth.",
    loading: "Reading…",
    unreachable: "The viewer has stopped. Run jmarain view again, then reload this page.",
    absentHour: "The store has no field for this time.",
    absentHours: (count, hours) => `The store lacks ${count} of these ${hours} hours.`,
    partial: "Add up the hours that have data",
    atLeast: (amount, hours) => `at least ${amount} (${hours} h missing)`,
    radarsDown: (names) => `Radars down: ${names.map((name) => RADARS[name] ?? name).join(", ")}`,
    mesh: (code) => `Mesh ${code}`,
    close: "Close",
    chart: "Hourly rainfall and its running total",
    hourly: "mm/h",
    runningTotal: "Running total",
    span: "Length of the chart",
    days: (days) => `${days} day${days > 1 ? "s" : ""}`,
    csv: "Download CSV",
    storms: "Wettest storms",
    stormHours: "Duration of the storms",
    searching: (percent) => `Searching the whole store: ${percent}%`,
    searched: "Of the whole store. Times are JST.",
    noStorms: "Every period is dry or lacks an hour.",
    unsearched: (missing, hours) =>
      `This cell lacks ${missing.toLocaleString("en")} of ${hours.toLocaleString("en")} hours. ` +
      "A storm that touches a gap is cut short or not listed.",
    basins: "Basins",
    step: (steps) => signed(steps, { 1: "30 min", 2: "1 h", 48: "1 day" }),
    play: "Play",
    pause: "Pause",
    time: "End of the period",
    week: "Time within the week",
    gaps: "Go to a gap",
    gapCount: (count) => (count ? `${count} gap${count > 1 ? "s" : ""}` : "No gaps"),
    moreGaps: "jmarain status lists the rest",
    peak: (amount) => `Peak ${amount}`,
    peakHint: "Go to the wettest cell in view",
    keyHalfHour: "30 minutes back or on",
    keyHour: "An hour back or on",
    keyDay: "A day back or on",
    keyPan: "Move the map",
    keyZoom: "Zoom",
    keyPick: "Chart the cell at the centre",
    about:
      "Zoomed out, each pixel shows its wettest cell. On the week's bar, grey is a gap in the " +
      "store and orange is a radar that was down. On a cell's chart, yellow is the period on the " +
      "map, and a click goes to that hour. Below it are the cell's wettest storms in the whole store.",
  },
  ja: {
    otherLanguage: "English",
    duration: "積算時間",
    total: (hours) => `${hours}時間雨量`,
    title: (hours) => `解析雨量（${hours}時間積算）`,
    region: "地域",
    regionName: (region) => region.japanese,
    find: "メッシュ／座標",
    notFound: "53394547 のようなメッシュコードか、35.70, 139.71 のような緯度・経度を入力してください。",
    save: "画像を保存",
    help: "キー操作と説明",
    map: "雨量分布図。W・A・S・D で移動し、Enter で中央の格子を選びます。",
    zoomIn: "拡大",
    zoomOut: "縮小",
    legend: "凡例",
    land: "0（陸）",
    sea: "0（海）",
    noData: "欠測",
    credit: "出典: 気象庁「解析雨量」 海岸線: Natural Earth",
    loading: "読み込み中…",
    unreachable: "ビューアが停止しています。jmarain view を実行し、ページを再読み込みしてください。",
    absentHour: "この時刻のデータはありません。",
    absentHours: (count, hours) => `${hours}時間のうち${count}時間分のデータがありません。`,
    partial: "データのある時間だけで積算する",
    atLeast: (amount, hours) => `${amount} 以上（${hours}時間欠測）`,
    radarsDown: (names) => `休止レーダー: ${names.join("、")}`,
    mesh: (code) => `メッシュ ${code}`,
    close: "閉じる",
    chart: "1時間雨量と累加雨量",
    hourly: "mm/h",
    runningTotal: "累加雨量",
    span: "グラフの期間",
    days: (days) => `${days}日間`,
    csv: "CSV を保存",
    storms: "上位の降雨",
    stormHours: "降雨の積算時間",
    searching: (percent) => `全期間を検索中: ${percent}%`,
    searched: "全期間から抽出しました。時刻は日本時間です。",
    noStorms: "欠測のない期間に降雨はありません。",
    unsearched: (missing, hours) =>
      `${hours.toLocaleString("ja")}時間のうち${missing.toLocaleString("ja")}時間が欠測です。` +
      "欠測にかかる降雨は、過小になるか一覧に出ません。",
    basins: "流域",
    step: (steps) => signed(steps, { 1: "30分", 2: "1時間", 48: "1日" }),
    play: "再生",
    pause: "停止",
    time: "期間の終わりの時刻",
    week: "週の中の時刻",
    gaps: "欠落期間へ移動",
    gapCount: (count) => (count ? `欠落 ${count}件` : "欠落なし"),
    moreGaps: "残りは jmarain status で確認できます",
    peak: (amount) => `最大 ${amount}`,
    peakHint: "表示範囲で雨量が最大の格子へ移動",
    keyHalfHour: "30分前・後へ",
    keyHour: "1時間前・後へ",
    keyDay: "1日前・後へ",
    keyPan: "地図を移動",
    keyZoom: "拡大・縮小",
    keyPick: "中央の格子のグラフを表示",
    about:
      "縮小表示では、各画素にその範囲で最も雨量の多い格子を表示します。" +
      "週のバーの灰色はデータの欠落、橙色はレーダーの休止です。" +
      "グラフの黄色は地図に表示中の期間で、クリックするとその時刻へ移動します。" +
      "その下は、全期間でのその格子の上位の降雨です。",
  },
};

export const mmText = (tenths) => `${tenths / 10} mm`;

/** A total with missing hours is only a lower bound, and says so. */
export function amountText({ tenths, missing }, hours, words) {
  if (missing === hours) return words.noData;
  return missing ? words.atLeast(mmText(tenths), missing) : mmText(tenths);
}

const SYNTHETIC = {
  en: {
    title: (hours) => `Synthetic rainfall, ${hours}-hour total`,
    credit: "Synthetic data, not JMA's. Coasts: Natural Earth.",
  },
  ja: {
    title: (hours) => `架空の雨量（${hours}時間積算）`,
    credit: "合成データ（気象庁の観測ではありません） 海岸線: Natural Earth",
  },
};

export const wordsFor = (language, store) => ({ ...WORDS[language], ...(store.synthetic && SYNTHETIC[language]) });
