# Kenneth R. French's 100 size and book-to-market portfolios, daily: the paper's data.
name: french
url: https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/100_Portfolios_10x10_Daily_CSV.zip
# Many portfolios have gaps before this date.
start: "1963-07-01"
