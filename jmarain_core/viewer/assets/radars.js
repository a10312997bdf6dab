// Each radar's name in Latin letters. The store gives it in Japanese.

export const RADARS = Object.fromEntries(
  `札幌:Sapporo 釧路:Kushiro 函館:Hakodate 仙台:Sendai 秋田:Akita 新潟:Niigata 東京:Tokyo 長野:Nagano
  静岡:Shizuoka 福井:Fukui 名古屋:Nagoya 大阪:Osaka 松江:Matsue 広島:Hiroshima 室戸岬:Murotomisaki
  福岡:Fukuoka 種子島:Tanegashima 名瀬:Naze 沖縄:Okinawa 石垣島:Ishigakijima 名瀬SP:Naze-SP
  沖縄SP:Okinawa-SP ピンネシリ:Pinneshiri 乙部岳:Otobe 霧裏山:Muri 函岳:Hakodake 物見山:Monomi
  白鷹山:Shirataka 西岳:Nishidake 宝達山:Hodatsu 薬師岳:Yakushi 聖高原:Hijiri 赤城山:Akagi
  三ッ峠:Mitsutoge 大楠山:Ogusu 高鈴山:Takasuzu 御在所:Gozaisho 蛇峠:Jatoge 深山:Miyama
  城ヶ森山:Jogamori 羅漢山:Rakan 大和山:Owa 明神山:Myojin 高城山:Takashiro 釈迦岳:Shaka 国見山:Kunimi
  五島:Goto 八重岳:Yaedake`.split(/\s+/).map((pair) => pair.split(":")),
);
