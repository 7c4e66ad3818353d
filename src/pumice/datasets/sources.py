"""What each data set holds, and whom to credit for it."""

SOURCES = {
    "airquality": """
        Daily air quality in New York, May to September 1973: 153 days, with real missing values.

        Ozone       mean ozone, parts per billion
        Solar.R     solar radiation, langleys
        Wind        average wind speed, miles per hour
        Temp        maximum temperature, degrees Fahrenheit
        Month, Day  the date

        Collected by the New York State Department of Conservation and the National Weather
        Service. Chambers, J. M., Cleveland, W. S., Kleiner, B., and Tukey, P. A. (1983).
        Graphical Methods for Data Analysis. Wadsworth. Exported from R's datasets package.
    """,
    "bfi": """
        Personality self-reports of 2,800 people on 25 items, with real missing values.
        Answers run from 1 (very inaccurate) to 6 (very accurate); reversed items are not recoded.

        A1-A5      agreeableness
        C1-C5      conscientiousness
        E1-E5      extraversion
        N1-N5      neuroticism
        O1-O5      openness
        gender     1 male, 2 female
        education  level of education, from 1 (lowest) to 5
        age        years

        Items from the International Personality Item Pool (Goldberg, 1999); data from the SAPA
        project (Revelle, Wilt and Rosenthal, 2010). Exported from William Revelle's R package
        psych.
    """,
    "brandsma": """
        Test scores of 4,106 pupils in 216 Dutch schools, with missing values at both levels.

        sch, pup  the school's and the pupil's number
        iqv, iqp  verbal and performal IQ
        sex, ses  the pupil's sex and socio-economic status
        min, rpg  member of a minority (0 or 1); years repeated (0 to 2)
        lpr, lpo  language, before and after
        apr, apo  arithmetic, before and after
        den, ssi  the school's denomination (1 to 4) and socio-economic indicator

        Brandsma, H. P., and Knuver, J. W. M. (1989). Effects of school and classroom
        characteristics on pupil progress in language and arithmetic. International Journal of
        Educational Research, 13, 777-788. Used by Snijders and Bosker (2012), Multilevel Analysis.
        Exported from the R package mice.
    """,
    "growth": """
        Simulated data for a linear growth model: 400 cases at four time points.

        t1-t4   the outcome at each time point
        x1, x2  predictors of the intercept and the slope
        c1-c4   a time-varying covariate

        Exported from Yves Rosseel's R package lavaan, where it is Demo.growth.
    """,
    "holzinger_swineford": """
        Mental ability scores of 301 seventh- and eighth-grade children in two schools.

        id, sex       identifier and sex (coded 1 and 2)
        ageyr, agemo  age: years, and months beyond them
        school        Pasteur or Grant-White
        grade         7 or 8; one value is missing
        x1-x3         visual tests: visual perception, cubes, lozenges
        x4-x6         textual tests: paragraph comprehension, sentence completion, word meaning
        x7-x9         speeded tests: addition, counting dots, straight and curved capitals

        Holzinger, K., and Swineford, F. (1939). A study in factor analysis: The stability of a
        bifactor solution. Supplementary Educational Monograph 48. University of Chicago Press.
        Exported from the R package lavaan, where it is HolzingerSwineford1939.
    """,
    "marks": """
        Examination marks of 88 students in five subjects.

        mechanics, vectors             closed-book examinations
        algebra, analysis, statistics  open-book examinations

        Mardia, K. V., Kent, J. T., and Bibby, J. M. (1979). Multivariate Analysis, table 1.2.1.
        Academic Press. Exported from the R package ggm.
    """,
    "political_democracy": """
        Industrialization and political democracy in 75 developing countries.

        y1-y4  democracy in 1960: freedom of the press, freedom of political opposition,
               fairness of elections, effectiveness of the legislature
        y5-y8  the same four measures in 1965
        x1-x3  industrialization in 1960: gross national product per head, energy consumption
               per head, share of the labour force in industry

        Bollen, K. A. (1989). Structural Equations with Latent Variables. Wiley.
        Exported from the R package lavaan, where it is PoliticalDemocracy.
    """,
}
